from auction_envs.training.cli import main

main()
