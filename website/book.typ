// Lines of code have up to 100 characters, and should not wrap.
#show raw.where(block: true): set text(size: 6.6pt)
#show raw.where(block: true): set par(justify: false)
#set par(first-line-indent: 0pt, spacing: 0.9em)
