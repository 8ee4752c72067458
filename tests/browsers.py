"""A stock Chromium or Firefox, driven by Selenium, and a folder served on this machine."""

import os
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from projects import program, wait_until
from selenium import webdriver
from selenium.webdriver.support.select import Select

_WATCH = """
    window.trouble = [];
    addEventListener("error", (event) => trouble.push(event.message ?? event.target.src), true);
    window.alert = () => trouble.push("alert");
"""


def launch(name):
    """Selenium is told where browser and driver are, so it fetches nothing."""
    if name == "firefox":
        options = webdriver.FirefoxOptions()
        options.binary_location = program("firefox-esr", "firefox")
        options.add_argument("--headless")
        return webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver")))
    options = webdriver.ChromeOptions()
    options.binary_location = program("google-chrome", "chromium", "chromium-browser")
    for flag in ("headless", "disable-gpu", "disable-dev-shm-usage", "disable-component-update"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it refuses to start as root otherwise
    return webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    """Gives the folder's address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


class Page:
    """The report in a browser. Elements are named by CSS selectors."""

    def __init__(self, driver, url):
        self.driver, self.url = driver, url
        self.script = driver.execute_script

    def open(self, view=""):
        """As in a new tab."""
        self.driver.get("about:blank")
        self.driver.get(f"{self.url}#{view}")
        self._watch()

    def open_narrow(self, width, height, view=""):
        """In a frame, since a browser's window cannot be as narrow as a phone."""
        self.open()
        frame = self.script(
            """const [width, height, src] = arguments;
            document.body.replaceChildren(Object.assign(document.createElement("iframe"), { width, height, src }));
            return document.body.firstChild""",
            width,
            height,
            f"{self.url}?framed#{view}",
        )
        self.driver.switch_to.frame(frame)
        self._watch()

    def reload(self):
        self.driver.refresh()
        self._watch()

    def _watch(self):
        self.until("document.body?.dataset.ready")
        self.script(_WATCH)

    def follow(self, move):
        """Make a move through the history, and wait until the page has heard of it."""
        self.script("window.moved = false; addEventListener('popstate', () => (window.moved = true))")
        self.script(move)
        self.until("window.moved")

    def back(self):
        self.follow("history.back()")

    def until(self, condition):
        wait_until(lambda: self.script(f"return Boolean({condition})"))

    def each(self, selector, expression="e.textContent"):
        return self.script(f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})", selector)

    def text(self, selector):
        return " ".join(" ".join(self.each(selector)).split())

    def value(self, selector):
        return self.each(selector, "e.value")[0]

    def find(self, selector, start=""):
        """The first whose text starts so, in the middle of the window, where no sticky heading covers it."""
        found = self.script(
            """const [selector, start] = arguments;
            const found = [...document.querySelectorAll(selector)].find(e => e.textContent.startsWith(start));
            found?.scrollIntoView({ block: "center", inline: "center" });
            return found""",
            selector,
            start,
        )
        assert found, f"no {selector} starts with {start!r}"
        return found

    def click(self, selector, start=""):
        self.find(selector, start).click()

    def choose(self, selector, value):
        Select(self.find(selector)).select_by_index(self.each(f"{selector} option", "e.value").index(value))

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def point_at(self, element):
        """Gives the pointer, to which more can be added before `perform`."""
        return webdriver.ActionChains(self.driver, duration=0).move_to_element(element)

    def top(self, selector):
        """How far under the top of the window it lies."""
        return self.each(selector, "e.getBoundingClientRect().top")[0]
