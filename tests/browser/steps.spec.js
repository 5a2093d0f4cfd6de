// Teams and their steps at the console, against real processes.

import { expect } from "@playwright/test";
import { test } from "./harbour.js";

const button = (page, name) => page.getByRole("button", { name, exact: true });
const step = (page, name) => page.locator(".step").filter({ hasText: name });

const TWO_BOATS = `
site = { origin = { lat = 0, lon = 0 } }
vehicle = [{ name = "a", model = "usv", team = "west" }, { name = "b", model = "usv", team = "east" }]
step = [
  { name = "cove", team = "west", route = [[80, -80], [200, -80]] },
  { name = "buoy", team = "west", task = "inspect", at = [150, -150], for_s = 20 },
  { name = "reef", team = "east", route = [[80, 80], [200, 80]] },
  { name = "idle", team = "east", task = "wait", for_s = 5000 },
]
sim = { sorties = 2, operator = { answer_s = 1e6 }, time_limit_s = 1e6 }
`;

test("steps are reordered, added and skipped, and the next sortie follows with no restart", async ({ page, harbour }) => {
  await page.goto(await harbour.rehearse(TWO_BOATS, ["a", "b"]));
  await page.getByRole("tab", { name: "Steps" }).click();
  await button(page, "Fly buoy sooner").click();
  await expect(page.locator(".step strong")).toHaveText(["buoy", "cove", "reef", "idle"]);

  await expect(button(page, "Add step…")).toBeDisabled();
  await page.getByLabel("Give orders to").selectOption("east");
  await button(page, "Add step…").click();
  await page.getByLabel("Task").selectOption("inspect");
  await page.getByLabel("For, s").fill("15");
  await button(page, "Next").click();
  await page.getByLabel("Latitude and longitude").fill("0.001, 0.001");
  await button(page, "Send").click();
  await expect(step(page, "inspect5")).toContainText("pending");

  await button(page, "Start").click();
  await expect(step(page, "idle")).toContainText("running");
  await button(page, "Skip idle").click();
  await button(page, "Skip").click();
  await expect(page.locator("#stage")).toHaveText("All aboard");
  await expect(page.locator(".step")).toHaveText([/buoy.*done/, /cove.*done/, /reef.*done/, /idle.*skipped/, /inspect5.*done/]);

  await button(page, "Next sortie").click();
  await expect(page.locator("#stage")).toHaveText("Waiting for Start");
  await button(page, "Start").click();
  await expect(page.locator("#fleet")).toContainText("2 afloat");
});
