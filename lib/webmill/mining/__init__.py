"""Text mining: sentences, phrases, keywords, summaries and the laws of word counts."""
