// What cannot be reached, keep-outs and other vessels at the console, against real processes.

import { expect } from "@playwright/test";
import { test } from "./harbour.js";

const button = (page, name) => page.getByRole("button", { name, exact: true });

const COVE = `
site = { origin = { lat = 0, lon = 0 }, fence = [[-60, -90], [220, -90], [220, 90], [-60, 90]] }
vehicle = [{ name = "a", model = "usv" }]
mission = { area = [[-60, -90], [220, -90], [220, 90], [-60, 90]] }
sim = { time_limit_s = 1e6 }
`;

const ROCK = { type: "Polygon", coordinates: [[[0, 0.001], [0.0002, 0.001], [0.0002, 0.0012], [0, 0.0012], [0, 0.001]]] };

test("gaps are charted before launch, and a keep-out and a vessel are added from the page", async ({ page, harbour }) => {
  await page.goto(await harbour.rehearse(COVE, ["a"]));
  const ask = (route) => page.evaluate(async (route) => (await fetch(`api/${route}`)).json(), route);
  expect((await ask("chart")).steps[0].gaps[0].area_m2).toBeGreaterThan(500);

  await button(page, "Keep out…").click();
  await page.locator("input[type=file]").setInputFiles({ name: "rock.geojson", mimeType: "application/json", buffer: Buffer.from(JSON.stringify(ROCK)) });
  await button(page, "Send").click();
  await expect.poll(async () => (await ask("chart")).keep_out.length).toBe(1);

  await button(page, "Vessel…").click();
  await page.getByLabel("Name", { exact: true }).fill("dredger");
  await page.getByLabel("Length, m").fill("30");
  await button(page, "Next").click();
  await page.getByLabel("Latitude and longitude").fill("0.0017, -0.0005");
  await button(page, "Send").click();
  await expect.poll(async () => (await ask("fleet")).vessels).toMatchObject([{ id: "dredger", length_m: 30, berth_m: 65 }]);
});
