"""The one place where an answer is chosen and worded, from the facts of a run or its journal."""
