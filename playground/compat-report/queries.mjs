// Questions about MDN's browser compatibility data. This is ordinary code, which knows nothing of objectheap.

const BROWSERS = { chrome: "Chrome", firefox: "Firefox", safari: "Safari" };
const NOT_WEB_FEATURES = ["__meta", "browsers", "webdriver", "webextensions"];
const CAVEATS = ["version_removed", "flags", "prefix", "alternative_name", "partial_implementation"];
const YEAR = 365.25 * 24 * 60 * 60 * 1000;

/**
 * Calls `visit` for each feature, such as `css.properties.gap`, with the `releases` that first supported it in full,
 * oldest first: one for each browser that does.
 */
function forEachFeature(data, visit) {
  const today = data.__meta.timestamp;
  const browsers = Object.keys(BROWSERS).map((id) => ({ id, versions: data.browsers[id].releases }));

  function firstRelease(compat, { id, versions }) {
    const support = compat.support[id];
    // Of several statements, the first is the one that holds now.
    const statement = Array.isArray(support) ? support[0] : support;
    if (!statement?.version_added || CAVEATS.some((caveat) => caveat in statement)) return undefined;
    const version = statement.version_added.replace("≤", "");
    const date = versions[version]?.release_date;
    if (!date || date > today) return undefined;
    return { browser: BROWSERS[id], version, date, exact: version === statement.version_added };
  }

  function walk(node, area, name) {
    for (const key of Object.keys(node)) {
      if (key === "__compat") {
        const compat = node[key];
        const releases = browsers.map((browser) => firstRelease(compat, browser)).filter(Boolean);
        visit({ area, name, compat, releases: releases.sort((a, b) => compare(a.date, b.date)) });
      } else {
        walk(node[key], area, `${name}.${key}`);
      }
    }
  }

  for (const area of Object.keys(data)) if (!NOT_WEB_FEATURES.includes(area)) walk(data[area], area, area);
}

const compare = (a, b) => (a < b ? -1 : Number(a > b));
const label = ({ browser, version }) => `${browser} ${version}`;
const increment = (counts, key) => counts.set(key, (counts.get(key) ?? 0) + 1);

/** The five rows with the largest last cell. */
const topFive = (rows) => rows.sort((a, b) => compare(b.at(-1), a.at(-1))).slice(0, 5);

export const queries = [
  {
    question: "What has just become usable in all three browsers?",
    columns: ["For example", "Features", "Completed by", "On"],
    answer(data) {
      const byRelease = new Map();
      forEachFeature(data, ({ name, releases: [, , last] }) => {
        if (!last) return;
        const [example = name, count = 0] = byRelease.get(label(last)) ?? [];
        byRelease.set(label(last), [name.length < example.length ? name : example, count + 1, label(last), last.date]);
      });
      return topFive([...byRelease.values()]);
    },
  },
  {
    question: "How often does one browser stand alone?",
    columns: ["Browser", "The only one with a feature", "The only one without"],
    answer(data) {
      const names = Object.values(BROWSERS);
      const [onlyWith, onlyWithout] = [new Map(), new Map()];
      forEachFeature(data, ({ releases }) => {
        const having = releases.map(({ browser }) => browser);
        if (having.length === 1) increment(onlyWith, having[0]);
        if (having.length === 2)
          increment(
            onlyWithout,
            names.find((name) => !having.includes(name)),
          );
      });
      return names.map((name) => [name, onlyWith.get(name) ?? 0, onlyWithout.get(name) ?? 0]);
    },
  },
  {
    question: "Which features waited longest between the first browser and the last?",
    columns: ["Feature", "First", "Last", "Years"],
    answer(data) {
      const waits = [];
      forEachFeature(data, ({ name, releases: [first, , last] }) => {
        if (!last?.exact) return;
        const years = (Date.parse(last.date) - Date.parse(first.date)) / YEAR;
        waits.push([name, label(first), label(last), years]);
      });
      return topFive(waits).map((row) => row.with(-1, row.at(-1).toFixed(1)));
    },
  },
  {
    question: "How much is deprecated, yet still works in all three?",
    columns: ["Area", "Features", "Deprecated", "Still work"],
    answer(data) {
      const [all, deprecated, working] = [new Map(), new Map(), new Map()];
      forEachFeature(data, ({ area, compat, releases }) => {
        increment(all, area);
        if (!compat.status?.deprecated) return;
        increment(deprecated, area);
        if (releases.length === 3) increment(working, area);
      });
      return topFive([...working].map(([area, count]) => [area, all.get(area), deprecated.get(area), count]));
    },
  },
];
