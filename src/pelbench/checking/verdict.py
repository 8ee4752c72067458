"""What `check` answers."""

import base64
import html
from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """What `check` has found. It prints as its text, and is true if the solution has passed.

    Parameters
    ----------
    passed : bool
        Whether it keeps the contract or, with `like`, gives the same flow as the other.
    text : str
        The findings, for a person to read.
    picture : bytes
        A PNG of the two flows and where they differ, which a notebook shows under the text. It is empty if they agree.

    Examples
    --------
    >>> import pelbench
    >>> verdict = pelbench.check("diamond", like="three-step")
    >>> bool(verdict), verdict.picture[1:4]
    (False, b'PNG')
    """

    passed: bool
    text: str
    picture: bytes = b""

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        page = f'<pre style="white-space: pre-wrap">{html.escape(self.text)}</pre>'
        if self.picture:
            source = f"data:image/png;base64,{base64.b64encode(self.picture).decode()}"
            page += f'<img src="{source}" alt="The two flows, and where they differ">'
        return page
