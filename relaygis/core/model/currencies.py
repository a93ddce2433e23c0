"""What may stand beside an amount of money. No figure is ever converted."""

from __future__ import annotations

import re
import unicodedata

_SIGNS = "".join(sign for sign in map(chr, range(0x10000)) if unicodedata.category(sign) == "Sc")
# Currencies that are written with neither a sign nor a code in capitals.
_NAMES = (
    "eur euro euros usd dollar dollars gbp pound pounds chf fr sfr franc francs kr dkr nkr skr zł "
    "zl kč lei lev лв руб грн din kn tl rs rp rm ksh tsh ush r s/ bs gs q peso pesos reais "
    "rupees yen yuan 円 元 원 đ baht"
)
_NOT_MONEY = "(?!MIO|MLN|MIL|MRD|TSD|MAX|MIN)"  # words that change an amount

# A sign with any letters of its country, as in R$ but not K€; an ISO 4217 code; or a name.
CURRENCY = re.compile(
    rf"(?![KM]\W)[A-Z]{{0,3}}[{re.escape(_SIGNS)}]|{_NOT_MONEY}[A-Z]{{3}}"
    rf"|(?:(?i:{'|'.join(_NAMES.split())})|Ft)\.?"
)
# Those whose amounts have three decimals, so that 1.200 need not mean 1200.
IN_THOUSANDTHS = ("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND")
