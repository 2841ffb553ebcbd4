"""``python -m omwflo``"""

from omwflo._cli.grammar import main

main()
