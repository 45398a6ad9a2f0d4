"""From bytes to words: charsets, HTML, URLs, languages and the analyser."""
