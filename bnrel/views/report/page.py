"""The HTML around a report's blocks, for the screen and for paper."""

from collections.abc import Sequence
from typing import NamedTuple

from bnrel.views.text.blocks import Block, as_html, escape

STYLE = """
:root{color-scheme:only light}
*{box-sizing:border-box;-webkit-print-color-adjust:exact;print-color-adjust:exact}
body{font:15px/1.45 system-ui,"Segoe UI",Helvetica,Arial,sans-serif;color:#1b1b1b;background:#fff;
  max-width:56rem;margin:2rem auto;padding:0 1rem;overflow-wrap:break-word}
h1{font-size:1.9em;line-height:1.2;margin:0}
h2{font-size:1.35em;margin:1.7em 0 .5em;padding-bottom:.15em;border-bottom:2px solid #1b1b1b}
h3{font-size:1.1em;margin:1.3em 0 .3em}
h4{font-size:1em;margin:1em 0 .2em}
p,ul{margin:.5em 0}
li{margin:.25em 0}
a{color:#0b5a8c}
nav{margin:1em 0;font-size:.92em}
nav a{display:inline-block;margin-right:1.1em}
table{border-collapse:collapse;width:100%;margin:.5em 0 .9em;font-size:.92em;font-variant-numeric:tabular-nums}
th,td{padding:.25em .55em;text-align:left;vertical-align:top;border-bottom:1px solid #d5d5d5}
th{border-bottom-color:#555;vertical-align:bottom}
td:first-child{overflow-wrap:anywhere;min-width:7em}
.r{text-align:right;white-space:nowrap}
pre{font-size:.8em;white-space:pre-wrap;overflow-wrap:anywhere;background:#f4f4f4;padding:.4em .7em;margin:.3em 0}
.muted{color:#555}
p.muted{font-size:.9em}
.good{background:#e6f4ea;border-color:#1e7e3e}
.warn{background:#fdf3dc;border-color:#b87d00}
.bad{background:#fbe4e2;border-color:#b3261e}
:is(p,li):is(.good,.warn,.bad){list-style:none;padding:.45em .7em;border-left-width:5px;border-left-style:solid}
ul:has(>.good,>.warn,>.bad){padding:0}
#verdict>p:first-of-type{font-size:1.25em;font-weight:700}
.alarm{margin:1em 0;padding:.7em;border:4px solid #b3261e;color:#b3261e;font-size:1.25em;font-weight:700}
table.statements{table-layout:fixed}
.statements th:first-child{width:4.2em}
.statements td:first-child{min-width:0;color:#555}
.statements th:nth-child(2){width:22%}
.picture{margin:.8em 0;text-align:center}
.picture svg{max-width:100%;height:auto;stroke-linejoin:round}
.paper{display:none}
@media screen and (min-width:62rem){
  .sideways .picture{margin-inline:max(28rem - 48vw,-22rem)}
}
@page sideways{size:landscape}
@page{margin:16mm 15mm 18mm;@bottom-right{content:counter(page) " / " counter(pages);font:8pt sans-serif}}
@media print{
  body{font-size:9.5pt;max-width:none;margin:0;padding:0}
  a{color:inherit;text-decoration:none}
  h2,h3,h4,h2+p,h3+p.muted{break-after:avoid}
  tr,li,pre,h2+p,.picture,p:is(.good,.warn,.bad){break-inside:avoid}
  .picture svg{max-height:225mm}
  .screen{display:none}
  .paper{display:inline}
  .picture:has(>.screen){display:none}
  .sideways{page:sideways}
  .sideways h2{margin-top:0}
  .sideways .picture svg{max-height:158mm}
  .plots svg{max-width:150mm}
}
"""
_ALARM_ON_EVERY_PAGE = '@page{@top-center{content:"NOT CONVERGED: DO NOT USE";color:#b3261e;font:bold 11pt sans-serif}}'


class Section(NamedTuple):
    """A numbered part of the report. `anchor` is its id, and `kind` its class in the style sheet."""

    anchor: str
    title: str
    blocks: Sequence[Block]
    kind: str = "plots"


def page(title: str, subtitle: str, alarm: str | None, sections: Sequence[Section]) -> str:
    """The whole file. Its policy forbids the browser to run or fetch anything."""
    titles = [escape(f"{number}. {section.title}") for number, section in enumerate(sections, start=1)]
    parts = [
        f'<section id="{own.anchor}" class="{own.kind}">\n<h2>{text}</h2>\n{as_html(own.blocks, demote=1)}\n</section>'
        for own, text in zip(sections, titles, strict=True)
    ]
    links = " ".join(f'<a href="#{own.anchor}">{text}</a>' for own, text in zip(sections[1:], titles[1:], strict=True))
    # Numbered statements have fixed columns, wherever they stand.
    parts = [
        part.replace("<table><thead><tr><th>No.<", '<table class="statements"><thead><tr><th>No.<') for part in parts
    ]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}: reliability report</title>",
        f"<style>{STYLE}{_ALARM_ON_EVERY_PAGE if alarm else ''}</style>\n</head>\n<body>",
        f'<h1>{escape(title)}</h1>\n<p class="muted">{escape(subtitle)}</p>',
        *([f'<p class="alarm">{escape(alarm)}</p>'] if alarm else []),
        parts[0],
        f"<nav>{links}</nav>",
        *parts[1:],
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
