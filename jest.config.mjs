import { availableParallelism } from "node:os";

const transform = {
  "\\.ts$": ["ts-jest", { tsconfig: { module: "CommonJS", rootDir: "." }, diagnostics: false }],
};

export default {
  // In package.json a flag follows `--selectProjects`, or the paths given to `npm test` would be taken for projects.
  projects: [
    { displayName: "fast", transform, testMatch: ["<rootDir>/tests/**/*.test.ts", "!**/*.slow.test.ts"] },
    { displayName: "slow", transform, testMatch: ["<rootDir>/tests/**/*.slow.test.ts"] },
  ],
  // Many tests mostly wait for other threads, so two files run at once even on two cores.
  maxWorkers: Math.max(2, availableParallelism() >> 1),
  testTimeout: 300_000,
  // The seed picks the cases that `sampleOf` tries.
  showSeed: true,
};
