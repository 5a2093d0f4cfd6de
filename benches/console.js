// Watches a running console in Chromium for half a minute, and says how fluid it is. Usage: node benches/console.js LINK

import { execFileSync } from "node:child_process";
import { chromium } from "@playwright/test";

const LOADING_MS = 3_000;
const WATCHED_MS = 30_000;

/** The times between animation frames, and the changes of the console's clock. @param {number} watched_ms */
async function watch(watched_ms) {
  let updates = 0;
  new MutationObserver(() => updates++).observe(document.querySelector("#clock") ?? document, { childList: true, characterData: true, subtree: true });
  /** @type {number[]} */
  const times_ms = [];
  while ((times_ms.at(-1) ?? 0) - (times_ms[0] ?? 0) < watched_ms) times_ms.push(await new Promise(requestAnimationFrame));
  return { updates, gaps_ms: times_ms.slice(1).map((time_ms, i) => time_ms - times_ms[i]) };
}

const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
await page.goto(process.argv[2]);
await page.locator("#fleet tbody tr").first().waitFor();
await page.waitForTimeout(LOADING_MS);
const { updates, gaps_ms } = await page.evaluate(watch, WATCHED_MS);
const [frames, changes] = [gaps_ms.length, updates].map((count) => ((1000 * count) / WATCHED_MS).toFixed(1));
console.log(`${frames} frames and ${changes} updates a second; the longest frame took ${Math.max(...gaps_ms).toFixed(0)} ms`);
await browser.close();
