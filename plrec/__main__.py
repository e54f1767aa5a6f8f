from plrec.cli import main

main()
