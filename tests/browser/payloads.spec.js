// The users' data on the console and in the report, against real processes.

import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "@playwright/test";
import { Series } from "../../coordinator/web/payloads/series.js";
import { BAY, pixelsOf, test } from "./harbour.js";

const TOKEN = "a-token-of-the-tests-own";
/** Viridis at a quarter, a half and three quarters, as Matplotlib publishes it. */
const [BLUE, TEAL, GREEN] = ["#3b528b", "#21918c", "#5ec962"];
const MARKUP = "<img src=x>";
/** `northing` reads metres north, so it leaves its range 200 m up the first line. `salinity` is 35 everywhere. */
const MEASURED = `${BAY}seed = 7

[[channel]]
name = "northing"
range = [0, 300]
resolution = 1
every_s = 10

[[channel]]
name = "salinity"
range = [30, 40]
resolution = 0.5

[[sim.field]]
channel = "northing"
base = 0
per_m = [1, 0, 0]

[[sim.field]]
channel = "salinity"
base = 35
`;
/** As long a survey, but square, so that the divers stay within earshot of the ship however slowly the test runs. */
const SQUARE = MEASURED.replace(/^area = .*/m, "area = [[100, 0], [1000, 0], [1000, 1200], [100, 1200]]");

const button = (page, name) => page.getByRole("button", { name, exact: true });
const ticks = (page) => page.locator(".ramp span");
const expectDrawn = (page, colour) => expect.poll(() => pixelsOf(page, colour)).toBeGreaterThan(10);
const expectNotDrawn = (page, colour) => expect.poll(() => pixelsOf(page, colour)).toBe(0);

/** A PGM of 320 by 240, with rings that grow finer outwards: there is always more detail to send. */
function rings() {
  const grey = (_, i) => 128 + 100 * Math.cos((((i % 320) - 160) ** 2 + (Math.floor(i / 320) - 120) ** 2) / 500);
  return Buffer.concat([Buffer.from("P5 320 240 255\n"), Uint8Array.from({ length: 320 * 240 }, grey)]);
}

/** The grey levels of picture 1, as the coordinator serves it and as the viewer shows it. */
function greys(page) {
  return page.locator("#viewer canvas").evaluate(async (viewer, token) => {
    const png = await (await fetch("api/pictures/1.png", { headers: { Authorization: `Bearer ${token}` } })).blob();
    const own = new OffscreenCanvas(320, 240);
    own.getContext("2d").drawImage(await createImageBitmap(png), 0, 0);
    const pixels = (canvas) => canvas.getContext("2d").getImageData(0, 0, 320, 240).data;
    // Base 64 crosses to the test far faster than an array does.
    const read = (canvas) => btoa(Array.from(pixels(canvas).filter((_, i) => i % 4 === 0), (grey) => String.fromCharCode(grey)).join(""));
    return { served: read(own), shown: read(viewer) };
  }, TOKEN);
}

/** Waits for the viewer to show what is served, and returns that. */
async function settledPicture(page) {
  await expect.poll(() => greys(page).then(({ served, shown }) => served === shown)).toBe(true);
  return Buffer.from((await greys(page)).served, "base64");
}

/** The sum of squared differences, over the pixels whose column and row `counts`. */
function difference(a, b, counts = () => true) {
  return a.reduce((sum, grey, i) => sum + (counts(i % 320, Math.floor(i / 320)) ? (grey - b[i]) ** 2 : 0), 0);
}

test.use({ hasTouch: true });

test("behind a token, tracks are coloured, a picture sharpens on request, and contacts and messages are shown", async ({ page, harbour }) => {
  const link = await harbour.rehearse(SQUARE, ["x1", "x2", "x3", "x5"], TOKEN);
  const payload = connect(await harbour.startAgentWithPayload("x4"), "127.0.0.1").resume();
  const say = (line) => payload.write(`${JSON.stringify(line)}\n`);
  const [progress, original] = [page.locator("#viewer [role=status]"), rings().subarray(-320 * 240)];
  await once(payload, "connect");
  await page.goto(link);
  await expect(page.locator("#colouring")).toContainText("No value has come");
  await expect(page.locator("#fleet tbody").filter({ hasText: /deck.*radio/ })).toHaveCount(5);
  await button(page, "Start").click();
  await expect(page.locator("#fleet tbody").filter({ hasText: /x4.*diver.*survey.*acoustic/ })).toBeVisible();
  await page.getByRole("tab", { name: "Payloads" }).click();

  await test.step("a picture comes by sound, and more of it is nearer the original", async () => {
    harbour.write("rings.pgm", rings());
    say({ picture: join(harbour.folder, "rings.pgm") });
    await page.getByRole("button", { name: "P1 · x4" }).press("Enter");
    await expect(progress).toContainText("440 B so far.");
    const first = await settledPicture(page);
    await button(page, "Ask for more").tap();
    await expect(progress).toContainText("880 B so far.");
    expect(difference(await settledPicture(page), original)).toBeLessThan(difference(first, original));
  });

  await test.step("a part that is dragged out and keyed in is sharpened, and nothing else changes", async () => {
    const [before, box] = [await settledPicture(page), await page.locator("#viewer canvas").boundingBox()];
    await page.mouse.move(box.x + box.width / 2, box.y + box.height / 2);
    await page.mouse.down();
    await page.mouse.move(box.x - 30, box.y + box.height / 4);
    await page.mouse.up();
    for (const [name, value] of Object.entries({ Left: "0", Top: "60", Width: "160", Height: "60" })) {
      await expect(page.getByRole("spinbutton", { name })).toHaveValue(value);
    }
    await page.getByLabel("Width").fill("80");
    await page.getByLabel("Width").press("Enter");
    await expect(progress).toContainText(/and \d+ B of parts\./);
    const [after, isInside] = [await settledPicture(page), (x, y) => x < 80 && y >= 60 && y < 120];
    expect(difference(after, original, isInside)).toBeLessThan(difference(before, original, isInside) / 2);
    expect(difference(after, before, (x, y) => !isInside(x, y))).toBe(0);
    await button(page, "Close").press("Escape");
    await expect(page.getByRole("button", { name: "P1 · x4" })).toBeFocused();
  });

  await test.step("a contact and messages are listed, as text", async () => {
    say({ contact: { label: MARKUP } });
    say({ send: { to: "ship", text: MARKUP } });
    await page.getByLabel("Send the message to").selectOption("x4");
    await page.getByLabel("Message", { exact: true }).fill("lights on");
    await button(page, "Send the message").click();
    await expect(page.locator("#contacts")).toContainText(`C1 ${MARKUP} by x4`);
    await expect(page.locator("#messages p").filter({ hasText: "x4 → ship" })).toContainText(`received: ${MARKUP}`);
    await expect(page.locator("#messages p").filter({ hasText: "ship → x4" })).toContainText("delivered: lights on");
  });

  await test.step("old samples come back after a reload, and those out of range are marked", async () => {
    await expect(page.locator("#values tr").filter({ hasText: "x4" })).toContainText("ago35 ");
    await expect(page.locator("#colouring")).toContainText("▲ above 300");
    await page.reload();
    await page.getByLabel("Scale from").fill("0");
    await page.getByLabel("Scale to").fill("300");
    await expect(ticks(page)).toHaveText(["0", "100", "200", "300"]);
    await expect(page.locator("#colouring")).toContainText("▲ above 300");
    await expectDrawn(page, "above");
    await page.getByLabel("Colour tracks by").selectOption("salinity");
    await expectNotDrawn(page, "above");
    await page.getByLabel("Scale from").fill("32");
    await page.getByLabel("Scale to").fill("36");
    await expectDrawn(page, GREEN);
    await page.getByLabel("Colour tracks by").selectOption("No channel");
    await expectNotDrawn(page, GREEN);
  });
  payload.destroy();
});

test("a mission with no channels has no scale, and asks for samples only once", async ({ page, harbour }) => {
  const asked = [];
  page.on("request", (request) => asked.push(new URL(request.url()).pathname));
  harbour.prepare(BAY);
  await page.goto(await harbour.startCoordinator());
  await expect.poll(() => asked.filter((path) => path === "/api/messages").length).toBe(2);
  expect(asked.filter((path) => ["/api/samples", "/api/contacts"].includes(path))).toHaveLength(2);
  await expect(page.locator("#colouring")).toBeHidden();
});

test("a day of samples is thinned to its bound, in order, and keeps its latest and the one that was out of range", () => {
  const series = new Series(100);
  for (let time_s = 0; time_s < 86400; time_s++) series.add(time_s, time_s === 5001 ? Infinity : 1, [0, 0]);
  series.add(7, 2, [0, 0]);
  // 1,024 s is the first power of two that cuts a day into no more than 100 periods: 85 of them.
  expect(series.readings.map(({ time_s }) => time_s)).toEqual(Array.from({ length: 85 }, (_, i) => (i === 4 ? 5001 : 1024 * i)));
  expect(series.latest).toEqual({ time_s: 86399, value: 1 });
});

test("a report colours its tracks by a channel, as far as the slider's time", async ({ page, harbour }) => {
  harbour.write("short.toml", MEASURED.replaceAll("[4000", "[300"));
  harbour.run("sim", "short.toml", "--out", "run");
  await page.goto(pathToFileURL(join(harbour.folder, "run/report.html")).href);
  await expect(ticks(page)).toContainText(["0", "200"]);
  for (const colour of [BLUE, TEAL, GREEN]) await expectDrawn(page, colour);
  await expectNotDrawn(page, "above");
  await page.getByLabel("Scale to").fill("200");
  await expect(page.locator("#colouring")).toContainText("▲ above 200");
  await expectDrawn(page, "above");

  await page.getByLabel("Colour tracks by").selectOption("salinity");
  await page.getByLabel("Scale from").fill("34");
  await page.getByLabel("Scale to").fill("38");
  await expect(ticks(page)).toHaveText(["34", "35", "36", "37", "38"]);
  await expectNotDrawn(page, GREEN);
  await expectDrawn(page, BLUE);
  await page.getByLabel("Mission time").fill("0");
  await expectNotDrawn(page, BLUE);
});
