// Runs the playground's own server, and uses its page as a visitor would.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { createObjectBuffer, memoryStats } from "objectheap";
import { BROWSERS, launch, withPage } from "./support/browsers.mjs";

async function startServer(PORT) {
  const child = spawn(process.execPath, [join(import.meta.dirname, "../../playground/web/main.mjs")], {
    env: { ...process.env, PORT },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [url] = /http:\S+/.exec(await once(child.stdout, "data"));
  return { url, stop: () => (child.kill(), once(child, "exit")) };
}

let server = await startServer("0");
const { url } = server;
after(() => server.stop());

const PATIENCE = { timeout: 90_000, polling: 50 };
const UNITS = { B: 1, kB: 1e3, MB: 1e6 };

const textOf = (page, selector) => page.$eval(selector, (node) => node.textContent);
const numberIn = (text) => parseFloat(text.replaceAll(",", "")) * (UNITS[text.split(" ").at(-1)] ?? 1);
const numberOf = async (page, selector) => numberIn(await textOf(page, selector));
const pictureOf = (page, selector) => page.$eval(selector, (canvas) => canvas.toDataURL());

async function until(condition) {
  const deadline = Date.now() + PATIENCE.timeout;
  while (!(await condition())) {
    assert.ok(Date.now() < deadline, `Still false: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, PATIENCE.polling));
  }
}

const untilText = (page, selector, pattern) => until(async () => pattern.test(await textOf(page, selector)));

async function untilRedrawn(page, selector) {
  const before = await pictureOf(page, selector);
  await until(async () => (await pictureOf(page, selector)) !== before);
}

async function untilTransfers(page) {
  const before = await numberOf(page, "#transfers");
  await until(async () => (await numberOf(page, "#transfers")) > before + 5);
}

function paste(page, text) {
  const fill = (box, value) => Object.assign(box, { value }).dispatchEvent(new Event("input"));
  return page.$eval("#json", fill, text);
}

/** Drops a file on the JSON panel. `content` is text, or a list of bytes. */
function drop(page, name, content) {
  const dispatch = (section, name, content) => {
    const file = new File([typeof content === "string" ? content : Uint8Array.from(content)], name);
    const dataTransfer = { types: ["Files"], files: [file] };
    section.dispatchEvent(Object.assign(new Event("drop", { cancelable: true }), { dataTransfer }));
  };
  return page.$eval("#document", dispatch, name, content);
}

const boxOf = (page) => page.$eval("#json", ({ value, placeholder }) => ({ value, placeholder }));
const focusOf = (page) => page.evaluate(() => document.activeElement.textContent);
const recordsOf = (length) => Array.from({ length }, (_, id) => JSON.stringify({ id, name: `record number ${id}` }));

/** Runs in the page: what each route delivers for two moments. */
async function starsByRoute() {
  const { openRoutes, ROUTES } = await import("/routes.mjs");
  const { makeStar } = await import("/sky.mjs");
  const routes = await openRoutes(Array.from({ length: 101 }, makeStar));
  const seen = {};
  for (const route of ROUTES) {
    seen[route] = [[], []];
    for (const [time, stars] of seen[route].entries()) {
      await routes.frame(route, time, ({ radius, tilt, angle, brightness }) =>
        stars.push([radius, tilt, angle, brightness]),
      );
    }
  }
  routes.close();
  return seen;
}

/** Runs in the page: holds back the requests of one route. */
function delayRoute(route, delay) {
  const post = (window.realPost ??= Worker.prototype.postMessage);
  Worker.prototype.postMessage = function (message) {
    setTimeout(() => post.call(this, message), message.route === route ? delay : 0);
  };
}

/** Runs in the page: the share of the map that has each colour of the legend. */
function sharesOfMap() {
  const canvas = document.getElementById("map");
  const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  const painted = pixels.filter((pixel) => pixel !== 0);
  const shares = [...document.querySelectorAll("#legend li")].map((item) => {
    const channels = item.style
      .getPropertyValue("--tint")
      .match(/\w\w/g)
      .map((hex) => parseInt(hex, 16));
    const [colour] = new Uint32Array(Uint8Array.of(...channels, 255).buffer);
    return [item.textContent, painted.filter((pixel) => pixel === colour).length / painted.length];
  });
  return Object.fromEntries(shares);
}

const TESTS = {
  async "every route delivers the same stars, which the workers have moved"(page) {
    const { shared, posted, packed } = await page.evaluate(starsByRoute);
    assert.equal(shared[0].length, 101);
    shared[0].forEach((star, index) => assert.notDeepEqual(star, shared[1][index]));
    assert.deepEqual(posted, shared);
    assert.deepEqual(packed, shared);
  },

  async "the switch chooses the route that draws, and each frame time is measured"(page) {
    await untilText(page, "#drawn-by", /^Live/);
    for (const route of ["posted", "packed", "shared"]) {
      const time = () => numberOf(page, `#${route}-timing b`);
      assert.ok((await time()) > 0);
      await page.click(`label.${route}`);
      await page.waitForSelector(`#${route}-code`, { visible: true, ...PATIENCE });
      await untilRedrawn(page, "#sky");
      const delay = (await time()) + 200;
      await page.evaluate(delayRoute, route, delay);
      await until(async () => (await time()) >= delay);
    }
  },

  async "the map is live, and follows growth and deletion"(page) {
    await untilText(page, "#growth", /^none/);
    await untilRedrawn(page, "#map");
    const before = await numberOf(page, "#used");
    for (let click = 0; click < 3; click++) await page.click("#add");
    await until(async () => (await numberOf(page, "#used")) > before + 300_000);
    const full = await numberOf(page, "#used");
    for (let click = 0; click < 2; click++) await page.click("#thin");
    await until(async () => (await numberOf(page, "#used")) < 0.4 * full);

    const [first, total] = (await textOf(page, "#growth")).split(" → ").map(numberIn);
    const [used, free] = [await numberOf(page, "#used"), await numberOf(page, "#free")];
    assert.ok(total > first && Math.abs(used + free - total) < 0.1 * total, `${first}, ${used} + ${free}, ${total}`);
    const shares = await page.evaluate(sharesOfMap);
    assert.ok(Object.values(shares).every(Boolean), JSON.stringify(shares));
    assert.ok(Math.abs(shares.free - free / total) < 0.1, `${shares.free} is drawn free, of ${free / total}.`);
  },

  async "pasted JSON is shown as a tree, with its sizes"(page) {
    const rows = Array.from({ length: 150 }, (_, id) => ({ id, name: `größe number ${id}` }));
    const text = JSON.stringify({ rows, none: null });
    await paste(page, text);
    await untilText(page, "#tree", /^\{2\}rows: \[150\]none: null$/);
    assert.ok(Math.abs((await numberOf(page, "#json-size")) - Buffer.byteLength(text)) <= 50);
    const ratio = (await numberOf(page, "#heap-size")) / memoryStats(createObjectBuffer(JSON.parse(text))).used;
    assert.ok(Math.abs(ratio - 1) < 0.1, `The size shown is ${ratio} of that in Node.`);

    await page.click("#tree details details > summary");
    await (await page.waitForSelector("#tree button", PATIENCE)).click();
    await (await page.waitForSelector("#tree details details details:nth-of-type(150) > summary", PATIENCE)).click();
    await untilText(page, "#tree", /149: \{2\}id: 149name: "größe number 149"/);
  },

  async "pasted text stays text"(page) {
    const markup = "<img src=none onerror=document.title=1>";
    await paste(page, `{"${markup}": "${markup}", "__proto__": {"a": 1}, "constructor": 2}`);
    await untilText(page, "#tree", /img/);
    assert.equal(await textOf(page, "#tree"), `{3}${markup}: "${markup}"__proto__: {1}a: 1constructor: 2`);
    await paste(page, markup);
    await untilText(page, "#json-error", /^That is not JSON/);
    assert.equal(await page.$("img"), null);
  },

  async "bad JSON gets a message beside the last good tree, and good JSON clears the message"(page) {
    for (const [bad, good] of [
      ['{"a": 1,}', "7"],
      ["{", '"text"'],
      ["[1, 2", "null"],
    ]) {
      const tree = await textOf(page, "#tree");
      await paste(page, bad);
      await page.waitForSelector("#json-error", { visible: true, ...PATIENCE });
      assert.match(await textOf(page, "#json-error"), /^That is not JSON: \S/);
      assert.equal(await textOf(page, "#tree"), tree);
      await paste(page, good);
      await page.waitForSelector("#json-error", { hidden: true, ...PATIENCE });
      assert.equal(await textOf(page, "#tree"), good);
    }
  },

  async "a dropped file is read, however long or deep"(page) {
    await drop(page, "long.json", JSON.stringify({ long: Array.from({ length: 200_000 }, (_, id) => ({ id })) }));
    await untilText(page, "#tree", /^\{1\}long: \[200,000\]$/);
    await drop(page, "deep.json", "[".repeat(20_000) + "]".repeat(20_000));
    await untilText(page, "#tree", /^\[1\]0: \[1\]0: \[1\]$/);
  },

  async "the file button takes JSON Lines in UTF-16, and pasted lines are known as such"(page) {
    await page.$eval("#json-file", (picker) => {
      const chosen = new DataTransfer();
      const units = Uint16Array.from('\ufeff{"a":"ж"}\r\n', (character) => character.charCodeAt(0));
      chosen.items.add(new File([units], "one.jsonl"));
      picker.click = () => Object.assign(picker, { files: chosen.files }).dispatchEvent(new Event("change"));
    });
    await page.click("#json-open");
    await untilText(page, "#tree", /^\[1\]0: \{1\}a: "ж"$/);
    await until(async () => (await boxOf(page)).value === '{"a":"ж"}\n');
    await paste(page, '{"b":1}\n\n2');
    await untilText(page, "#tree", /^\[2\]0: \{1\}b: 11: 2$/);
    assert.equal(await textOf(page, "#json-kind"), "As JSON Lines");
    await paste(page, '{"b":1}\n{"b":NaN}');
    await untilText(page, "#json-error", /line 2, column 6: JSON has no NaN/);
  },

  async "typed text outlasts a bad file, and can be put back after good ones"(page) {
    const typed = '{"typed": 1}';
    await paste(page, typed);
    await drop(page, "photo.png", [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a]);
    await untilText(page, "#json-error", /^photo.png is not JSON/);
    await drop(page, "cut.json", `[${recordsOf(10_000)}`);
    await untilText(page, "#json-error", /^cut.json is not JSON/);
    assert.deepEqual(await boxOf(page), { value: typed, placeholder: "" });
    assert.equal(await textOf(page, "#tree"), "{1}typed: 1");

    await drop(page, "first.json", "[1]");
    await drop(page, "second.json", "[2]");
    await until(async () => (await boxOf(page)).value === "[2]");
    await page.click("#json-back");
    await untilText(page, "#tree", /^\{1\}typed: 1$/);
    assert.equal((await boxOf(page)).value, typed);
    assert.equal(await textOf(page, "#json-name"), "");
  },

  async "every text that was typed can be put back, and undo never joins two"(page) {
    const typeThenOpen = async (text, file) => {
      await page.$eval("#json", (box) => (box.focus(), box.select()));
      await page.keyboard.type(text);
      await drop(page, "file.json", file);
      await until(async () => (await boxOf(page)).value === file);
    };
    await typeThenOpen("[1]", "[10]");
    await typeThenOpen("[2]", "[-0]");
    await untilText(page, "#tree", /^\[1\]0: -0$/);
    await paste(page, "[3]");
    for (const expected of ["[2]", "[1]", "[3]", "[2]"]) {
      await page.click("#json-back");
      await page.evaluate(() => document.execCommand("undo"));
      assert.equal((await boxOf(page)).value, expected);
    }
  },

  async "dragged text is left to the box"(page) {
    const isLeft = (box, type) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.setData("text/plain", "Voyager");
      return box.dispatchEvent(Object.assign(new Event(type, { bubbles: true, cancelable: true }), { dataTransfer }));
    };
    for (const type of ["dragover", "drop"]) assert.ok(await page.$eval("#json", isLeft, type), `${type} was taken.`);
  },

  async "a large file outlasts a wrong key, and an empty box frees it with its labels"(page) {
    await drop(page, "log.jsonl", recordsOf(50_000).join("\n"));
    await until(async () => /^log.jsonl is too long/.test((await boxOf(page)).placeholder));
    await until(async () => (await numberOf(page, "#used")) > 2e6);
    const ratio = (await numberOf(page, "#heap-size")) / (await numberOf(page, "#used"));
    assert.ok(ratio > 0.9 && ratio < 1.05, `The document is shown as ${ratio} of the heap.`);
    await page.type("#json", "x");
    await untilText(page, "#json-error", /^That is not JSON/);
    assert.match(await textOf(page, "#tree"), /^\[50,000\]/);
    assert.equal(await textOf(page, "#json-name"), "log.jsonl");

    await page.keyboard.press("Backspace");
    await until(async () => (await numberOf(page, "#used")) < 3e5);
    const labels = ["#tree", "#json-error", "#json-name", "#json-kind", "#json-size", "#heap-size"];
    const texts = await Promise.all(labels.map((label) => textOf(page, label)));
    assert.deepEqual(texts, ["", "", "", "As JSON", "0 B", "0 B"]);
    assert.deepEqual(await boxOf(page), { value: "", placeholder: "" });
  },

  async "while a file loads, its progress shows and the transfers go on, and a key cancels it"(page) {
    await page.evaluate(() => {
      // The file gives its first half, and then nothing.
      File.prototype.stream = () =>
        new ReadableStream({ start: (file) => file.enqueue(new TextEncoder().encode("[1,2,")) });
    });
    await drop(page, "slow.json", "[1,2,3,45]");
    await until(() => page.$eval("#json-progress", ({ hidden, value }) => !hidden && value === 0.5));
    await untilTransfers(page);
    await paste(page, "[7]");
    await untilText(page, "#tree", /^\[1\]0: 7$/);
    assert.equal(await page.$("#json-progress:not([hidden]), #json-error:not([hidden])"), null);
  },

  async "a burst of keys is parsed once"(page) {
    await page.$eval("#json", async (box) => {
      const { stream } = Blob.prototype;
      window.parses = 0;
      Blob.prototype.stream = function () {
        window.parses++;
        return stream.call(this);
      };
      for (let key = 1; key <= 10; key++) {
        Object.assign(box, { value: `[${key}]` }).dispatchEvent(new Event("input"));
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
    });
    await untilText(page, "#tree", /^\[1\]0: 10$/);
    // A busy machine may stretch a gap between two keys into a rest.
    assert.ok((await page.evaluate(() => window.parses)) <= 3);
  },

  async "the tree shows the text that the browser puts back after a visit elsewhere"(page) {
    await page.$eval("#json", (box) => (box.focus(), box.select()));
    await page.keyboard.type("[42]");
    await untilText(page, "#tree", /42/);
    // A page with this listener is not kept alive, so it is loaded afresh.
    await page.evaluate(() => addEventListener("unload", () => {}));
    await page.goto(`${url}elsewhere`);
    await page.goBack();
    await untilText(page, "#tree", /./);
    assert.equal((await boxOf(page)).value, "[42]");
    assert.equal(await textOf(page, "#tree"), "[1]0: 42");
  },

  async "a text that was set aside can be put back after a visit elsewhere"(page) {
    await page.$eval("#json", (box) => (box.focus(), box.select()));
    await page.keyboard.type("[42]");
    await drop(page, "file.json", "[7]");
    await until(async () => (await boxOf(page)).value === "[7]");
    await page.evaluate(() => addEventListener("unload", () => {}));
    await page.goto(`${url}elsewhere`);
    await page.goBack();
    await (await page.waitForSelector("#json-back", { visible: true, ...PATIENCE })).click();
    await untilText(page, "#tree", /^\[1\]0: 42$/);
  },

  async "Enter on a button leaves the focus there, or on the rows that replace the button"(page) {
    await page.focus("#kill");
    await page.keyboard.press("Enter");
    await untilText(page, "#kills", /1/);
    assert.equal(await focusOf(page), "Kill a worker");

    await paste(page, JSON.stringify(Array.from({ length: 250 }, (_, index) => index)));
    await (await page.waitForSelector("#tree button", PATIENCE)).focus();
    await page.keyboard.press("Enter");
    await untilText(page, "#tree", /199more$/);
    assert.equal(await focusOf(page), "more");
    await page.keyboard.press("Enter");
    await untilText(page, "#tree", /249$/);
    assert.equal(await focusOf(page), "200: 200");
  },

  async "a frame time that is no longer measured shows its age"(page) {
    await untilText(page, "#posted-timing small", /^\d+ s ago$/);
    assert.equal(await textOf(page, "#shared-timing small"), "now");
    await page.click("label.posted");
    await untilText(page, "#shared-timing small", /^\d+ s ago$/);
    assert.equal(await textOf(page, "#posted-timing small"), "now");
  },

  async "with the server stopped each panel says why it has no workers, and goes on once the server is back"(page) {
    await untilText(page, "#shared-timing b", /ms/);
    await server.stop();
    try {
      for (const left of [1, 0]) {
        await page.click("#kill");
        await untilText(page, "#bank-error", new RegExp(`server still running\\? Workers left: ${left}`));
      }
      await page.select("#star-count", "30000");
      await untilText(page, "#galaxy-error", /server still running/);
      assert.equal(await textOf(page, "#shared-timing b"), "…");
    } finally {
      server = await startServer(new URL(url).port);
    }
    await page.click("#kill");
    await page.select("#star-count", "10000");
    await untilTransfers(page);
    await untilRedrawn(page, "#sky");
    await until(async () => !(await page.$("[role=alert]:not([hidden])")));
  },

  async "the total is right after each kill, and the transfers go on"(page) {
    for (const kills of [1, 2, 3]) {
      await page.click("#kill");
      await until(async () => (await numberOf(page, "#kills")) === kills);
      assert.match(await textOf(page, "#verdict"), /^Stopped and undone .* has its [1-9][\d,]* back/);
      await untilTransfers(page);
      assert.equal(await textOf(page, "#total"), "1,000,000");
    }
  },

  async "nothing sticks out of a narrow window"(page) {
    await page.setViewport({ width: 320, height: 700 });
    await untilText(page, "#shared-timing b", /ms/);
    const tooWide = (nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.id);
    assert.deepEqual(await page.$$eval("html, section, pre, #accounts div", tooWide), []);
  },
};

it("the playground is served on loopback, with the headers for isolation", async () => {
  const { headers } = await fetch(url);
  assert.equal(new URL(url).hostname, "127.0.0.1");
  assert.equal(headers.get("Cross-Origin-Opener-Policy"), "same-origin");
  assert.equal(headers.get("Cross-Origin-Embedder-Policy"), "require-corp");
  assert.equal((await fetch(`${url}missing.mjs`)).status, 404);
});

for (const browserName of BROWSERS) {
  describe(`the playground in ${browserName}`, async () => {
    const browser = await launch(browserName);
    after(() => browser.close());
    for (const [name, test] of Object.entries(TESTS)) {
      it(name, { timeout: 240_000 }, () =>
        withPage(browser, url, async (page) => {
          // The fewest stars leave the most time for the rest of the page.
          await page.select("#star-count", "10000");
          await untilText(page, "#tree", /Voyager/);
          await untilText(page, "#transfers", /[1-9]/);
          await test(page);
          assert.equal(await textOf(page, "#problem"), "");
        }),
      );
    }
  });
}
