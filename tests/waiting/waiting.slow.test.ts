import { testScenarios } from "../support/suite";

describe("waitFor", () => testScenarios(__dirname, "wait-for.mjs"));
describe("loops of waits", () => testScenarios(__dirname, "long-loops.mjs"));
describe("a queue", () => testScenarios(__dirname, "queue.mjs"));
describe("watch", () => testScenarios(__dirname, "watch.mjs"));
describe("snapshots", () => testScenarios(__dirname, "snapshots.mjs"));
describe("snapshots", () => testScenarios(__dirname, "snapshot-model.mjs"));
describe("stopped scripts", () => testScenarios(__dirname, "stopped-looks.mjs"));
