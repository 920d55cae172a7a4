from simq.cli import main

main()
