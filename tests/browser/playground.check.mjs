// Runs the playground's own server, and uses its page as a visitor would.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { after, describe, it } from "node:test";
import { createObjectBuffer, memoryStats } from "objectheap";
import { BROWSERS, launch, withPage } from "./support/browsers.mjs";

const server = spawn(process.execPath, [join(import.meta.dirname, "../../playground/web/main.mjs")], {
  env: { ...process.env, PORT: "0" },
  stdio: ["ignore", "pipe", "inherit"],
});
after(() => server.kill());
const [url] = /http:\S+/.exec(await once(server.stdout, "data"));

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

function paste(page, text) {
  const fill = (box, value) => Object.assign(box, { value }).dispatchEvent(new Event("input"));
  return page.$eval("#json", fill, text);
}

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

  async "bad JSON gets a message, which good JSON clears"(page) {
    for (const [bad, good] of [
      ['{"a": 1,}', "7"],
      ["", '"text"'],
      ["[1, 2", "null"],
    ]) {
      await paste(page, bad);
      await page.waitForSelector("#json-error", { visible: true, ...PATIENCE });
      assert.match(await textOf(page, "#json-error"), /^That is not JSON: \S/);
      assert.equal(await textOf(page, "#tree"), "");
      await paste(page, good);
      await page.waitForSelector("#json-error", { hidden: true, ...PATIENCE });
      assert.equal(await textOf(page, "#tree"), good);
    }
  },

  async "a dropped file is read, however long or deep"(page) {
    const drop = (section, text) => {
      const dataTransfer = { files: [new File([text], "data.json")] };
      section.dispatchEvent(Object.assign(new Event("drop", { cancelable: true }), { dataTransfer }));
    };
    await page.$eval("#document", drop, JSON.stringify({ long: Array.from({ length: 200_000 }, (_, id) => ({ id })) }));
    await untilText(page, "#tree", /^\{1\}long: \[200,000\]$/);
    await page.$eval("#document", drop, "[".repeat(20_000) + "]".repeat(20_000));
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
    await until(async () => (await page.$eval("#json", (box) => box.value)) === '{"a":"ж"}\n');
    await paste(page, '{"b":1}\n\n2');
    await untilText(page, "#tree", /^\[2\]0: \{1\}b: 11: 2$/);
    assert.equal(await textOf(page, "#json-kind"), "As JSON Lines");
    await paste(page, '{"b":1}\n{"b":NaN}');
    await untilText(page, "#json-error", /line 2, column 6: JSON has no NaN/);
  },

  async "the total is right after each kill, and the transfers go on"(page) {
    for (const kills of [1, 2, 3]) {
      await page.click("#kill");
      await until(async () => (await numberOf(page, "#kills")) === kills);
      assert.match(await textOf(page, "#verdict"), /^Stopped and undone .* has its [1-9][\d,]* back/);
      const transfers = await numberOf(page, "#transfers");
      await until(async () => (await numberOf(page, "#transfers")) > transfers + 5);
      assert.equal(await textOf(page, "#total"), "1,000,000");
    }
  },

  async "nothing sticks out of a narrow window"(page) {
    await page.setViewport({ width: 360, height: 700 });
    await untilText(page, "#shared-timing b", /ms/);
    const tooWide = (nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.id);
    assert.deepEqual(await page.$$eval("html, section, pre", tooWide), []);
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
          await test(page);
          assert.equal(await textOf(page, "#problem"), "");
        }),
      );
    }
  });
}
