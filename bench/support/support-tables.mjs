// The tables of caniuse.com (CC BY 4.0). Most of their bytes are in objects with a key for each of over 128 versions.
import { agents, feature, features } from "caniuse-lite";
import { lazy } from "../harness.mjs";

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** The package groups a browser's versions by their values, to save bytes. This lists them by release. */
function inOrderOfRelease(support, browser) {
  const { versions } = agents[browser];
  return Object.fromEntries(Object.entries(support).sort(([a], [b]) => versions.indexOf(a) - versions.indexOf(b)));
}

function unpack(packed) {
  const table = feature(packed);
  return { ...table, stats: mapValues(table.stats, inOrderOfRelease) };
}

const json = lazy(() => JSON.stringify(mapValues(features, unpack)));

export const supportTables = {
  name: "browser support tables",
  json,
  value: lazy(() => JSON.parse(json())),
  deepPath: ["sharedarraybuffer", "stats", "firefox", "100"],
};
