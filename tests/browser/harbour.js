// Fixtures: real Shoal processes on free ports, and a page that fails its test on any script error or outside request.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { test as base, expect } from "@playwright/test";

const SHOAL = resolve(process.env.SHOAL ?? join(import.meta.dirname, "../../target/debug/shoal"));
const ANY_PORT = "127.0.0.1:0";
/** Times real time. */
const SPEED = "50";
export const BAY = readFileSync(join(import.meta.dirname, "bay.toml"), "utf8");

class Harbour {
  folder = mkdtempSync(join(tmpdir(), "shoal-browser-"));
  /** @type {import("node:child_process").ChildProcess[]} */
  #processes = [];
  #listen = ANY_PORT;
  /** @type {string[]} */
  #inOcean = [];

  /** Runs a command to its end. @param {...string} words */
  run(...words) {
    return execFileSync(SHOAL, words, { cwd: this.folder, encoding: "utf8", stdio: "pipe" });
  }

  /** @param {string} name @param {string} text */
  write(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  /** @param {string} scenario */
  prepare(scenario) {
    this.write("mission.toml", scenario);
    this.run("keys", "new", "mission.toml");
  }

  /** Starts the ocean, the coordinator and the agents, and returns the console's link. @param {string} scenario */
  async rehearse(scenario, names = ["x1", "x2", "x3", "x4", "x5"], token = "") {
    this.prepare(scenario);
    const [ocean] = await this.#start(["ocean", "mission.toml", "--listen", ANY_PORT, "--speed", SPEED], [/ocean is at (\S+)\n/]);
    this.#inOcean = ["--ocean", ocean];
    const link = await this.startCoordinator([], token);
    for (const name of names) this.#start(this.#agent(name), []);
    return link;
  }

  /** Starts one more agent of a rehearsal, and returns the number of its payload port. @param {string} name */
  async startAgentWithPayload(name) {
    const [port] = await this.#start([...this.#agent(name), "--payload", ANY_PORT], [/payloads connect to 127\.0\.0\.1:(\d+)\D/]);
    return Number(port);
  }

  /** @param {string} name */
  #agent(name) {
    return ["agent", "--keys", `keys/${name}.key`, "--ship", this.#listen, ...this.#inOcean];
  }

  /** @param {string[]} more @param {string} token */
  async startCoordinator(more = [], token = "") {
    const words = ["coordinator", "mission.toml", "--listen", this.#listen, "--console", ANY_PORT, ...this.#inOcean, ...more];
    const [listen, link] = await this.#start(words, [/vehicles on (\S+)\n/, /console is at (\S+)\n/], token);
    [this.#listen, this.coordinator] = [listen, this.#processes.at(-1)];
    return link;
  }

  async killCoordinator() {
    this.coordinator.kill("SIGKILL");
    await once(this.coordinator, "exit");
  }

  async close() {
    const running = this.#processes.filter(({ exitCode, signalCode }) => exitCode === null && signalCode === null);
    await Promise.all(running.map((child) => child.kill("SIGKILL") && once(child, "exit")));
    rmSync(this.folder, { recursive: true });
  }

  /** Resolves to what the patterns catch in its output. @param {string[]} words @param {RegExp[]} patterns */
  #start(words, patterns, token = "") {
    const child = spawn(SHOAL, [...words, "--tethered"], { cwd: this.folder, env: { ...process.env, SHOAL_TOKEN: token } });
    this.#processes.push(child);
    return new Promise((ready, fail) => {
      let said = "";
      const hear = (text) => {
        said += text;
        const caught = patterns.map((pattern) => pattern.exec(said)?.[1]);
        if (caught.every(Boolean)) ready(caught);
      };
      [child.stdout, child.stderr].forEach((output) => output.on("data", hear));
      child.on("exit", () => fail(new Error(`shoal ${words[0]} ended: ${said}`)));
      hear("");
    });
  }
}

export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  harbour: async ({}, use) => {
    const harbour = new Harbour();
    await use(harbour);
    await harbour.close();
  },
  page: async ({ page }, use) => {
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content Security Policy|^Error/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => /^(file:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || faults.push(request.url()));
    await use(page);
    expect(faults).toEqual([]);
  },
});

/** How many pixels of the map are near a colour: one of the theme's by name, or `#rrggbb`. @param {import("@playwright/test").Page} page @param {string} name */
export function pixelsOf(page, name) {
  return page.locator("#map canvas").evaluate((canvas, name) => {
    const hex = name.startsWith("#") ? name : getComputedStyle(canvas).getPropertyValue(`--${name}`);
    const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) count += wanted.every((part, j) => Math.abs(data[i + j] - part) < 4) ? 1 : 0;
    return count;
  }, name);
}
