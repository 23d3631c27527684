import { testScenarios } from "../../support/suite";

testScenarios(__dirname, "live-files.mjs");
