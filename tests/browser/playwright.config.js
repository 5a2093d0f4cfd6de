// Runs the tests in the machine's own Chromium. SHOAL names the binary, and CHROMIUM a browser that is not on the PATH.

import { execFileSync } from "node:child_process";
import { defineConfig } from "@playwright/test";

const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();

// Every wait is for a condition. These limits only end a test that has hung.
export default defineConfig({
  timeout: 400_000,
  expect: { timeout: 120_000 },
  workers: 1,
  reporter: "list",
  outputDir: "../../target/browser",
  use: {
    viewport: { width: 1366, height: 768 },
    actionTimeout: 60_000,
    screenshot: "only-on-failure",
    launchOptions: { executablePath, args: ["--disable-gpu", "--disable-quic"] },
  },
});
