"""From summaries to intervals, and the warnings that say when to doubt them."""
