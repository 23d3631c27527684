import { testScenarios } from "../../support/suite";

testScenarios(__dirname, "command.mjs");
