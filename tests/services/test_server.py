"""The server, as other programs use it."""

import os
import random
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from servers import oxhorn_server
from SPARQLWrapper import GET, JSON, POST, POSTDIRECTLY, URLENCODED, SPARQLWrapper
from support import OXHORN, REACH, ROOT, Case, chain, post

ENDLESS = ":c :count 0 . { :c :count ?n . (?n 1) math:sum ?m } => { :c :count ?m } ."
BROWSER_FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync disable-dev-shm-usage"


class Server(Case):
    def serve(self, *arguments):
        return self.enterContext(oxhorn_server(OXHORN, *arguments))

    def test_a_stock_client_asks_and_updates(self):
        url, _ = self.serve(self.file("a.n3", REACH + chain(2)), "--allow-update")
        client = SPARQLWrapper(url + "query", url + "update", returnFormat=JSON)
        for length, (method, form) in enumerate([(GET, URLENCODED), (POST, URLENCODED), (POST, POSTDIRECTLY)], 2):
            client.setMethod(method)
            client.setRequestMethod(form)
            client.setQuery("SELECT ?y { :n0 :reach ?y }")
            self.assertEqual(len(client.queryAndConvert()["results"]["bindings"]), length)
            client.setMethod(POST)
            client.setQuery(f"INSERT DATA {{ :n{length} :edge :n{length + 1} }}")
            client.query()

    def test_sixteen_clients_get_right_answers_in_flat_memory(self):
        url, process = self.serve(self.file("a.n3", REACH + chain(300) + ENDLESS), "--timeout", "3", "--max-memory", "64M")
        end = time.monotonic() + 30

        def client(number):
            rng, asked = random.Random(number), 0
            while time.monotonic() < end:
                asked += 1
                if number == 0:
                    status, text = post(url + "query", query="SELECT (COUNT(*) AS ?all) { :c :count ?n }")
                    self.assertEqual(status, 503)
                    self.assertIn("limit", text)
                    continue
                start = rng.randrange(300)
                status, text = post(url + "query", query=f"SELECT (COUNT(*) AS ?n) {{ :n{start} :reach ?y FILTER(?y != :new{number}x{asked}) }}")
                self.assertEqual((status, text.split()), (200, ["n", str(300 - start)]))
            return asked

        with ThreadPoolExecutor(16) as pool:
            clients, kilobytes = [pool.submit(client, number) for number in range(16)], []
            while time.monotonic() < end:
                kilobytes.append(int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process.pid)])))
                time.sleep(0.2)
            asked = [own.result() for own in clients]
        self.assertGreater(min(asked), 1)
        early, late = max(kilobytes[: len(kilobytes) // 2]), max(kilobytes[len(kilobytes) // 2 :])
        print(f"{sum(asked)} requests; at most {early // 1000} MB in the first half and {late // 1000} MB in the second")
        self.assertLess(late, early + 64_000)

    def browse(self, url):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in [*BROWSER_FLAGS.split(), f"user-data-dir={self.folder}/profile", "window-size=1100,720"]:
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        self.browser = self.enterContext(webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))))
        self.browser.get(url)

    def find(self, selector):
        return WebDriverWait(self.browser, 30).until(lambda browser: browser.find_element(By.CSS_SELECTOR, selector))

    def ask(self, question):
        self.find("#question").clear()
        self.find("#question").send_keys(question)
        self.find("#ask").click()

    def test_the_page_shows_data_as_text(self):
        markup = "<script>document.title = 'run'</script><img src=x>"
        self.browse(self.serve(self.file("a.n3", REACH + f':a :edge :b . :b :edge "{markup}" .'))[0])
        self.assertIn(":reach", self.find("#rules li").text)
        self.ask("SELECT ?y { :a :reach ?y FILTER isLiteral(?y) }")
        self.assertIn(markup, self.find("tr.answer").text)
        self.find("tr.answer").click()
        self.assertIn(f':b :edge "{markup}"', self.find(".proof").text)
        self.assertEqual((self.browser.title, self.browser.find_elements(By.CSS_SELECTOR, "main script, img")), ("oxhorn", []))
        self.ask("ASK { :b :reach :a }")
        self.assertIn(":b :reach :a", self.find(".proof:has(.failed)").text)
        self.ask("SELECT {")
        self.assertIn("expected", self.find("#error:not(:empty)").text)

    def test_a_click_opens_the_proof_of_that_answer(self):
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(ROOT)
        self.browse(self.serve("programs/family.ttl")[0])
        self.ask("grandparent(amara, Who).")
        self.find("tr.answer:nth-of-type(3)").click()
        self.assertIn("mother(carys, noor)", self.find(".proof").text)
        if path := os.environ.get("OXHORN_SCREENSHOT"):
            self.browser.save_screenshot(path)
