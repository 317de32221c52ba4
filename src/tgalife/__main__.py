from tgalife.cli.app import main

main()
