import { testScenarios } from "../support/suite";

testScenarios(__dirname, "stores.mjs");
