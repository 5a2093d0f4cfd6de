// An operator's day at the console, against real processes.

import { expect } from "@playwright/test";
import { BAY, pixelsOf, test } from "./harbour.js";

const button = (page, name) => page.getByRole("button", { name, exact: true });
const rows = (page, text) => page.locator("#fleet tbody:visible").filter({ hasText: text });
const ticket = (page, text) => page.locator(".ticket").filter({ hasText: text });
const api = (page, route) => page.evaluate(async (route) => (await fetch(`api/${route}`)).json(), route);

test("an operator launches, changes formation, recalls a diver, loses and regains the coordinator, and aborts", async ({ page, harbour }) => {
  const link = await harbour.rehearse(BAY);
  await page.goto(link);

  await test.step("the fleet reports, and is launched", async () => {
    await expect(rows(page, /deck.*radio/)).toHaveCount(5);
    await button(page, "Close deck").click();
    await button(page, "Start").click();
    await expect(page.locator("#deck")).toContainText(/NO-GONext to launch: x\dthe deck is closed/);
    await expect(page.locator("#fleet")).toContainText("5 aboard");
    await button(page, "Open deck").click();
    await expect(page.locator("#stage")).toHaveText("Survey");
    await expect(rows(page, /diver.*survey.*acoustic/)).toHaveCount(2);
    await expect.poll(() => pixelsOf(page, "covered")).toBeGreaterThan(50);
  });

  await test.step("a formation that is too tight is refused, and a column reaches every vehicle", async () => {
    await button(page, "Formation…").click();
    await page.getByLabel("Shape").selectOption("column");
    await page.getByLabel("Spacing").fill("1");
    await button(page, "Send").click();
    await expect(page.getByRole("dialog")).toContainText("Not accepted");
    await page.getByLabel("Spacing").fill("20");
    await button(page, "Send").click();
    await expect(ticket(page, "formation column")).toContainText("acknowledged: x1, x2, x3, x4, x5");
    const divers = (await api(page, "fleet")).vehicles.filter(({ role }) => role === "diver");
    expect(divers.map(({ slot }) => slot.starboard_m)).toEqual([0, 0]);
  });

  await test.step("a recalled diver comes aboard while the rest work on", async () => {
    const name = await rows(page, "diver").first().locator("th").innerText();
    await rows(page, name).click();
    await button(page, "Recall").click();
    await expect(ticket(page, `recall: ${name}`)).toContainText(`acknowledged: ${name}`);
    await expect(rows(page, name)).toContainText("recovered");
    await expect(page.locator("#stage")).toHaveText("Survey");
    await page.getByRole("tab", { name: "Logbook" }).click();
    await expect(page.locator("#logbook")).toContainText(`${name} is called alongside`);
  });

  await test.step("a coordinator that hangs or dies is missed, and found again", async () => {
    harbour.coordinator.kill("SIGSTOP");
    await expect(page.locator("#lost")).toBeVisible();
    harbour.coordinator.kill("SIGCONT");
    await expect(page.locator("#lost")).toBeHidden();
    await harbour.killCoordinator();
    await expect(page.locator("#lost")).toContainText("What you see is");
    await expect(page).toHaveTitle(/NO CONNECTION/);
    expect(await harbour.startCoordinator()).toBe(link);
    await expect(page.locator("#lost")).toBeHidden();
    await expect(page.locator("#logbook")).toContainText("is called alongside");
  });

  await test.step("a tap does not abort, and a hold brings everyone home", async () => {
    // In one go, so that no delay of the machine's can turn the tap into a hold.
    await page.locator("#abort").evaluate((abort) => ["keydown", "keyup"].map((type) => abort.dispatchEvent(new KeyboardEvent(type, { key: " " }))));
    await expect(page.locator("#notice")).toContainText("Not aborted");
    expect((await api(page, "fleet")).stage).toBe("survey");
    await page.locator("#abort").hover();
    await page.mouse.down();
    await expect(page.locator("#stage")).toContainText("Aborted");
    await page.mouse.up();
    await expect(rows(page, "recovered")).toHaveCount(5);
    await expect(page.locator("#stage")).toHaveText("Aborted: all aboard");
  });
});

test("a dead diver raises an alarm that stays until it is acknowledged, and orders to it expire", async ({ page, harbour }) => {
  await page.goto(await harbour.rehearse(`${BAY}\n[[sim.fault]]\nafter = "survey"\nat_s = 5\nkind = "dead"\ntarget = "diver"\n`));
  await button(page, "Start").click();
  await expect(rows(page, "lost")).toHaveCount(1);
  const name = await rows(page, "lost").locator("th").innerText();
  await page.reload();
  await button(page, "Hold").click();
  await expect(ticket(page, "hold: all")).toContainText(new RegExp(`expired: ${name}acknowledged: (x\\d(, )?){4}`));
  await expect.poll(() => pixelsOf(page, "bad")).toBeGreaterThan(50);
  const alarm = page.locator("#alarms div").filter({ hasText: name });
  await alarm.getByRole("button").click();
  await expect(alarm).toHaveCount(0);
});

test("the keyboard and a gamepad pilot a vehicle, until it is told to resume", async ({ page, harbour }) => {
  await page.goto(await harbour.rehearse(BAY));
  await button(page, "Start").click();
  await expect(page.locator("#stage")).toHaveText("Survey");
  const name = await rows(page, "beacon").first().locator("th").innerText();
  await rows(page, name).click();
  await button(page, "Pilot").click();
  await expect(page.locator("#stick")).toContainText(`Piloting ${name}`);
  const accepted = (axes) =>
    page.waitForResponse((response) => {
      const { command, forward = 0, turn = 0 } = response.request().postDataJSON() ?? {};
      return command === "stick" && response.ok() && String([forward, turn]) === String(axes);
    });
  const own = async () => (await api(page, "fleet")).vehicles.find((vehicle) => vehicle.name === name);

  await Promise.all([accepted([1, 0]), page.keyboard.down("w")]);
  await expect.poll(async () => (await own()).phase, { intervals: [50] }).toBe("transit");
  await Promise.all([accepted([0, 0]), page.keyboard.up("w")]);
  await Promise.all([accepted([0.5, -1]), page.evaluate(() => (navigator.getGamepads = () => [{ axes: [0.1, -0.5, -1, 0] }]))]);
  await button(page, "Resume").click();
  await expect(page.locator("#stick")).toBeHidden();
  await expect.poll(async () => (await own()).phase).toBe("survey");
});

test("an area is drawn and a route is loaded, over the user's chart", async ({ page, harbour }) => {
  harbour.prepare(BAY);
  harbour.write("coast.json", JSON.stringify({ type: "Polygon", coordinates: [[[0.005, 0], [0.005, 0.03], [0.02, 0.03], [0.02, 0]]] }));
  await page.goto(await harbour.startCoordinator(["--chart", "coast.json"]));
  await expect(page.locator("#mission")).toHaveText("</script><img src=x>bay");
  await expect.poll(() => pixelsOf(page, "land")).toBeGreaterThan(10_000);

  await button(page, "Area…").click();
  for (const [x, y] of [[360, 500], [420, 500], [420, 470], [360, 470]]) await page.locator("canvas").click({ position: { x, y } });
  await button(page, "Send").click();
  await expect(ticket(page, "area of 4 points")).toBeVisible();
  const { area: [southWest, southEast, northEast] } = await api(page, "chart");
  expect((southEast[1] - southWest[1]) / (northEast[0] - southEast[0])).toBeCloseTo(2, 1);

  await button(page, "Route…").click();
  const upload = (name, text) => page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
  await upload("<b>empty.gpx", " ");
  await expect(page.locator("#notice")).toContainText("<b>empty.gpx: the file is empty");
  await upload("route.csv", "lat,lon\n0.001,0\n0.003,0.002\n");
  await button(page, "Send").click();
  await expect(ticket(page, "route of 2 points")).toBeVisible();
  // On the equator, 0.002° of longitude is 6,378,137 m × 0.002 × π / 180.
  expect((await api(page, "chart")).route[1][1]).toBeCloseTo(222.639, 1);
  await expect(page.locator("img, b")).toHaveCount(0);
});

test.describe("on a tablet", () => {
  test.use({ viewport: { width: 820, height: 1180 }, hasTouch: true, colorScheme: "dark" });

  test("64 vehicles fit, behind a token, and the deck's word is taken", async ({ page, harbour }) => {
    harbour.prepare(BAY.replace("count = 5", "count = 64").replace('shape = "arrowhead"', 'shape = "diamond"'));
    const link = await harbour.startCoordinator([], "a-token-of-the-tests-own");
    await page.goto(link.split("#")[0]);
    await expect(page.locator("#lost")).toContainText("token");
    await page.goto(link);
    await expect(rows(page, "absent")).toHaveCount(64);
    expect(page.url()).not.toContain("token");

    await page.getByLabel("Filter").fill("x64");
    await expect(rows(page, "absent")).toHaveCount(1);
    await rows(page, "absent").tap();
    await button(page, "Launched…").tap();
    await button(page, "Yes, launched").tap();
    await expect(page.locator("#fleet")).toContainText("63 aboard, 1 afloat");
    // All are measured in one step, since the dialog may still be closing.
    const boxes = await page
      .locator("button:visible, select:visible")
      .evaluateAll((controls) => controls.map((control) => ({ text: control.textContent, ...control.getBoundingClientRect().toJSON() })));
    expect(boxes.length).toBeGreaterThan(10);
    for (const { text, width, height, right, bottom } of boxes) {
      expect([width >= 44, height >= 44, right <= 820, bottom <= 1180], text).not.toContain(false);
    }
  });
});

test("the page's latitude and longitude agree with WGS 84, also across the date line", async () => {
  const { fromPlane, toPlane } = await import("../../coordinator/web/map/geodesy.js");
  // A degree of latitude is 111,412 m at 60°.
  expect(toPlane({ lat: 60.01, lon: 5 }, { lat: 60, lon: 5 })[0]).toBeCloseTo(1114.12, 1);
  expect(fromPlane([0, 222.639], { lat: 0, lon: 179.999 }).lon).toBeCloseTo(-179.999, 6);
});
