// Whole jobs: ordinary code that knows nothing of objectheap. Each function stands alone, so that it can be compiled
// afresh for each kind of data that it is run on.
import { borders, cities, cityIndex, compatibility, roads, syntaxTree, wordCounts } from "./job-data.mjs";

const BUCKETS = 2 ** 15;

function bucketOf(key) {
  let hash = 0;
  for (let i = 0; i < key.length; i++) hash = (31 * hash + key.charCodeAt(i)) % BUCKETS;
  return hash;
}

export const jobs = [
  {
    name: "walk the compatibility data",
    data: compatibility,
    showsMemory: true,
    styles: {
      "by `Object.keys`"(data) {
        const totals = { features: 0, deprecated: 0, inFirefox: 0 };
        function walk(node) {
          for (const key of Object.keys(node)) {
            if (key !== "__compat") {
              walk(node[key]);
              continue;
            }
            const { status, support } = node[key];
            totals.features++;
            if (status?.deprecated) totals.deprecated++;
            if ((Array.isArray(support.firefox) ? support.firefox[0] : support.firefox)?.version_added)
              totals.inFirefox++;
          }
        }
        for (const area of Object.keys(data)) if (area !== "__meta" && area !== "browsers") walk(data[area]);
        return totals;
      },
      "by `Object.entries`, every browser"(data) {
        const supported = {};
        const pending = Object.entries(data).filter(([area]) => area !== "__meta" && area !== "browsers");
        while (pending.length > 0) {
          const [key, node] = pending.pop();
          if (key !== "__compat") {
            for (const entry of Object.entries(node)) pending.push(entry);
            continue;
          }
          for (const [browser, statements] of Object.entries(node.support)) {
            const first = Array.isArray(statements) ? statements[0] : statements;
            if (first.version_added) supported[browser] = (supported[browser] ?? 0) + 1;
          }
        }
        return supported;
      },
    },
  },
  {
    name: "go through many dictionaries",
    data: wordCounts,
    styles: {
      "by `for…in`"(dictionaries) {
        let letters = 0;
        for (const counts of dictionaries) for (const word in counts) letters += word.length * counts[word];
        return letters;
      },
      "by `Object.entries`"(dictionaries) {
        const repeated = new Map();
        dictionaries.forEach((counts) => {
          for (const [word, count] of Object.entries(counts)) {
            if (count > 1) repeated.set(word, (repeated.get(word) ?? 0) + count);
          }
        });
        return [repeated.size, repeated.get("San")];
      },
    },
  },
  {
    name: "measure 480,000 `[x, y]` pairs",
    data: borders,
    styles: {
      "by index"({ arcs }) {
        let length = 0;
        for (let i = 0; i < arcs.length; i++) {
          const arc = arcs[i];
          for (let j = 1; j < arc.length; j++) length += Math.abs(arc[j][0]) + Math.abs(arc[j][1]);
        }
        return length;
      },
      "by index, from the top each time"({ arcs }) {
        let length = 0;
        for (let i = 0; i < arcs.length; i++) {
          for (let j = 1; j < arcs[i].length; j++) length += Math.abs(arcs[i][j][0]) + Math.abs(arcs[i][j][1]);
        }
        return length;
      },
      "by `for…of` and destructuring"(topology) {
        let [east, north] = [0, 0];
        for (const arc of topology.arcs) {
          let [x, y] = [0, 0];
          for (const [dx, dy] of arc) {
            east = Math.max(east, (x += dx));
            north = Math.max(north, (y += dy));
          }
        }
        return [east, north];
      },
      "by `map` and `reduce`"(topology) {
        const lengths = topology.arcs.map((arc) => arc.reduce((sum, step) => sum + Math.hypot(step[0], step[1]), 0));
        return lengths.reduce((a, b) => Math.max(a, b));
      },
    },
  },
  {
    name: "filter and group 171,000 records",
    data: cities,
    showsMemory: true,
    styles: {
      "by `filter` and `reduce`"(records) {
        return records
          .filter((city) => Number(city.lat) > 50)
          .reduce((counts, city) => counts.set(city.country, (counts.get(city.country) ?? 0) + 1), new Map());
      },
      "by `for…of`"(records) {
        const longest = {};
        for (const { name, country, admin2 } of records) {
          if (admin2 !== "" && name.length > (longest[country]?.length ?? 0)) longest[country] = name;
        }
        return longest;
      },
      "by index"(records) {
        const regions = new Set();
        for (let i = 0; i < records.length; i++) {
          if (records[i].name.startsWith("San")) regions.add(`${records[i].country} ${records[i].admin1}`);
        }
        return regions.size;
      },
    },
  },
  {
    name: "walk a syntax tree",
    data: syntaxTree,
    showsMemory: true,
    styles: {
      "by `Object.keys`"(programs) {
        const counts = new Map();
        function walk(node) {
          if (Array.isArray(node)) {
            for (const item of node) if (item) walk(item);
            return;
          }
          counts.set(node.type, (counts.get(node.type) ?? 0) + 1);
          for (const key of Object.keys(node)) if (typeof node[key] === "object" && node[key]) walk(node[key]);
        }
        walk(programs);
        return counts;
      },
      "by named fields"(programs) {
        const fields = ["expression", "left", "right", "object", "callee", "argument", "init", "test", "value"];
        const lists = ["body", "consequent", "alternate", "arguments", "declarations", "properties", "elements"];
        let calls = 0;
        function walk(node) {
          if (node?.type === undefined) return;
          if (node.type === "CallExpression") calls++;
          for (const field of fields) walk(node[field]);
          for (const field of lists) {
            if (!Array.isArray(node[field])) walk(node[field]);
            else for (let i = 0; i < node[field].length; i++) walk(node[field][i]);
          }
        }
        programs.forEach(walk);
        return calls;
      },
    },
  },
  {
    name: "search a graph of 100,000 nodes",
    data: roads,
    styles: {
      "breadth first"(nodes) {
        const hops = new Int32Array(nodes.length).fill(-1);
        const queue = [0];
        hops[0] = 0;
        for (const id of queue) {
          for (const next of nodes[id].roads) {
            if (hops[next] >= 0) continue;
            hops[next] = hops[id] + 1;
            queue.push(next);
          }
        }
        return [queue.length, hops[queue.at(-1)]];
      },
      "depth first, with a Set"(nodes) {
        const [seen, stack] = [new Set([0]), [0]];
        let northern = 0;
        while (stack.length > 0) {
          const node = nodes[stack.pop()];
          if (node.lat > 0) northern++;
          node.roads.forEach((next) => seen.has(next) || (seen.add(next), stack.push(next)));
        }
        return [seen.size, northern];
      },
    },
  },
  {
    name: "100,000 lookups in a Map of records",
    data: cityIndex,
    /** JSON has no Maps, so the Map is written as its entries. */
    revive: ({ byKey, wanted }) => ({ byKey: new Map(byKey), wanted }),
    /** SharedJsonBuffer has no Maps, and searches an object key by key. So it gets a hash table of small objects. */
    forJson({ byKey, wanted }) {
      const buckets = Array.from({ length: BUCKETS }, () => ({}));
      for (const [key, city] of byKey) buckets[bucketOf(key)][key] = city;
      return { buckets, wanted };
    },
    fromJson({ buckets, wanted }) {
      const get = (key) => buckets[bucketOf(key)][key];
      return { byKey: { get, has: (key) => get(key) !== undefined }, wanted };
    },
    styles: {
      "by `get`"({ byKey, wanted }) {
        let sum = 0;
        for (const key of wanted) {
          const city = byKey.get(key);
          if (city) sum += city.lat.length + city.name.length;
        }
        return sum;
      },
      "by `has`, `get` and `map`"({ byKey, wanted }) {
        const countries = wanted.map((key) => (byKey.has(key) ? byKey.get(key).country : "none"));
        return new Set(countries).size;
      },
    },
  },
];

export const jobCount = jobs.flatMap(({ styles }) => Object.keys(styles)).length;
