import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import puppeteer from "puppeteer-core";

// Neither browser can look up a name, so nothing but loopback is reached.
const OPTIONS = {
  chromium: {
    browser: "chrome",
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-domain-reliability",
      "--no-pings",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
    ],
  },
  firefox: {
    browser: "firefox",
    executablePath: process.env.FIREFOX ?? "/usr/bin/firefox-esr",
    extraPrefsFirefox: {
      "app.normandy.enabled": false,
      "app.update.disabledForTesting": true,
      "datareporting.policy.dataSubmissionEnabled": false,
      "extensions.update.enabled": false,
      "media.gmp-manager.updateEnabled": false,
      "network.captive-portal-service.enabled": false,
      "network.connectivity-service.enabled": false,
      "network.dns.disabled": true,
      "network.proxy.type": 0,
      "network.trr.mode": 5,
      "toolkit.telemetry.enabled": false,
    },
  },
};

export const BROWSERS = Object.keys(OPTIONS);

/** Starts one of `BROWSERS`, headless. */
export function launch(name) {
  const options = OPTIONS[name];
  if (!existsSync(options.executablePath)) {
    throw new Error(
      `There is no ${options.executablePath}. Run apt-get install chromium firefox-esr, ` +
        `or put the browser's path in ${name.toUpperCase()}.`,
    );
  }
  return puppeteer.launch({ ...options, headless: true, timeout: 120_000 });
}

/** Runs in the page before its scripts. It counts even the calls whose error is caught. */
function countWaits() {
  const { wait } = Atomics;
  window.waits = 0;
  Atomics.wait = (...args) => (window.waits++, wait(...args));
}

/** Gives what `action` makes of a new page at `url`. Fails if an error went uncaught, or the page called Atomics.wait. */
export async function withPage(browser, url, action) {
  const page = await browser.newPage();
  const errors = [];
  // Firefox reports a refused eval as an error even where it was caught.
  page.on("pageerror", (error) => /^Content-Security-Policy:.* eval/.test(error.message) || errors.push(String(error)));
  try {
    await page.evaluateOnNewDocument(countWaits);
    await page.goto(url);
    const result = await action(page);
    assert.deepEqual(errors, []);
    assert.equal(await page.evaluate(() => window.waits), 0, "The main thread called Atomics.wait.");
    return result;
  } finally {
    await page.close();
  }
}
