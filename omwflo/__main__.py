"""``python -m omwflo``"""

from omwflo._8_commands.grammar import main

main()
