// Sends each Stop until the robot has confirmed it, also while the page is hidden and after a reload.

import { Refusal, send, sleep } from "./requests.js";

const ANSWER_TIMEOUT = 3000; // ms; the server itself waits 2 s for a stack that is not there
const RETRY_PERIOD = 250; // ms
const PATIENCE = 500; // ms after which a Stop with no answer is shown as undelivered
const UNREADABLE = 400; // the status for a text that no further try would get through
const STORED = "unconfirmed stops";
const BUTTON = ""; // stands for the button among the typed texts

/** Only the server reads what is typed, so until it has answered, any text may be a Stop. */
export class Stops {
  #pending = new Map(); // from each text to when it was first sent, and its delivery

  constructor() {
    for (const text of JSON.parse(sessionStorage.getItem(STORED) ?? "[]")) this.deliver(text);
  }

  get arePending() {
    return this.#pending.size > 0;
  }

  /** What to tell the user; empty unless a Stop is overdue. */
  get warning() {
    const overdue = [...this.#pending].filter(([, { since }]) => performance.now() - since > PATIENCE);
    if (!overdue.length) return "";
    const texts = overdue.map(([text]) => text);
    const what = texts.includes(BUTTON) ? "Stop" : `“${texts.at(-1)}”`;
    return `${what} has not reached the robot, which may still be moving. Trying again.`;
  }

  /** Resolves once the server has taken it, with whether it was a Stop, and whether the first try got through. */
  deliver(text = BUTTON) {
    if (!this.#pending.has(text)) {
      this.#pending.set(text, { since: performance.now(), delivery: this.#keepSending(text) });
      this.#store();
    }
    return this.#pending.get(text).delivery;
  }

  async #keepSending(text) {
    for (let isPrompt = true; ; isPrompt = false) {
      const answer = await send(text === BUTTON ? "stop" : "typed/stop", { text }, ANSWER_TIMEOUT).catch(
        (error) => error instanceof Refusal && error.status === UNREADABLE && { stopped: false },
      );
      if (answer) {
        this.#pending.delete(text);
        this.#store();
        return { isStop: text === BUTTON || answer.stopped, isPrompt };
      }
      await sleep(RETRY_PERIOD);
    }
  }

  #store() {
    sessionStorage.setItem(STORED, JSON.stringify([...this.#pending.keys()]));
  }
}
