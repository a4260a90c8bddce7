"""The report's look, on a screen and on paper."""

from femrel.tables.html import TABLE_STYLE

STYLE = (
    TABLE_STYLE
    + """
body { font: 15px/1.45 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: #111;
  background: #fff; max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6em; line-height: 1.2; margin: 0 0 .6em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin: 1.6em 0 .5em; padding-bottom: .15em; border-bottom: 2px solid #111; }
h2, caption, thead { break-after: avoid; }
.kind { color: #555; margin: 0; }
.untrusted { border: 3px solid #b34700; padding: .6em .9em; font-weight: 600; }
.verdict { font-size: 1.25em; font-weight: 600; padding: .4em .8em; border-left: 6px solid #e69f00;
  background: #e69f0020; }
.verdict.met { border-color: #009e73; background: #009e7320; }
.verdict.not-met { border-color: #d55e00; background: #d55e0020; }
.answer table td { font-weight: 600; }
ul { margin: 0; padding-left: 1.2em; }
.tables { overflow-x: auto; }
.tables table { min-width: 50%; }
figure { margin: 0 0 1.4em; break-inside: avoid; }
img { display: block; max-width: 100%; max-height: 34rem; }
figcaption { font-size: .9em; margin-top: .2em; overflow-wrap: anywhere; }
pre { font-size: .85em; background: #f4f4f4; padding: .7em; white-space: pre-wrap;
  overflow-wrap: anywhere; }
tr, .warning, .short { break-inside: avoid; }
.signatures { display: none; }
@page { margin: 18mm;
  @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif; } }
@media print {
  body { font-size: 9.5pt; max-width: none; margin: 0; padding: 0; }
  img { max-height: 100mm; }
  .tables { overflow: visible; }
  .signatures { display: flex; gap: 2em; margin-top: 4em; break-inside: avoid; }
  .signatures span { flex: 1; border-top: 1px solid #111; }
}
"""
)
