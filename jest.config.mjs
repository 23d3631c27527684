export default {
  testMatch: ["<rootDir>/tests/**/*.test.ts"],
  transform: {
    "\\.ts$": ["ts-jest", { tsconfig: { module: "CommonJS", rootDir: "." }, diagnostics: false }],
  },
  testTimeout: 300_000,
};
