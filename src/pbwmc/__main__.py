from pbwmc.cli import main

main()
