// The report, opened from its file with nothing beside it.

import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "@playwright/test";
import { BAY, pixelsOf, test } from "./harbour.js";

const SHORT = BAY.replaceAll("[4000", "[300");

test("a run's report gives its figures, and plays the mission, as does one made from its logs", async ({ page, harbour }) => {
  harbour.write("short.toml", SHORT);
  harbour.run("sim", "short.toml", "--record", "--out", "run");
  const summary = JSON.parse(readFileSync(join(harbour.folder, "run/summary.json"), "utf8"));
  copyFileSync(join(harbour.folder, "run/report.html"), join(harbour.folder, "alone.html"));
  await page.goto(pathToFileURL(join(harbour.folder, "alone.html")).href);

  await expect(page.locator("h1")).toHaveText(`</script><img src=x>bay, seed ${summary.seed}`);
  await expect(page.locator("#verdict")).toHaveText("Passed");
  await expect(page.locator("#figures")).toContainText(`${summary.navigation_rms_m.toFixed(2)} m`);
  await expect(page.locator("#plots h2")).toContainText(["Navigation error", "Formation error", "Channel use"]);
  await expect(page.locator("#phases .legend")).toContainText(/launch.*survey.*approach/);
  await expect.poll(() => pixelsOf(page, "covered")).toBeGreaterThan(1000);

  await page.getByLabel("Mission time").fill("0");
  await expect(page.locator("#fleet tbody tr").filter({ hasText: "deck" })).toHaveCount(5);
  await expect.poll(() => pixelsOf(page, "covered")).toBe(0);
  await page.getByLabel("Speed of play").selectOption("300");
  await page.getByRole("button", { name: "Play" }).click();
  await expect(page.locator("#fleet tbody tr").filter({ hasText: "recovered" })).toHaveCount(5);

  harbour.run("report", "run/logs");
  await page.goto(pathToFileURL(join(harbour.folder, "report/report.html")).href);
  await expect(page.locator("#verdict")).toHaveText("From logs");
  await expect(page.locator("#figures")).toContainText("5 of 5");
  await expect(page.locator("#plots h2")).toContainText(["Navigation uncertainty", "Channel use"]);
  await expect.poll(() => pixelsOf(page, "covered")).toBeGreaterThan(1000);
});
