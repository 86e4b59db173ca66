// Talks to the server. Addresses are relative, so each holds the token that the page's own address has.

const READ_TIMEOUT = 1500; // ms without an answer after which the connection counts as lost

export class Refusal extends Error {
  constructor(message, status = undefined) {
    super(message);
    this.status = status;
  }
}

async function answerOf(response) {
  if (!response.ok) throw new Refusal(await response.text(), response.status);
  return response.json();
}

export async function read(name, timeout = READ_TIMEOUT) {
  return answerOf(await fetch(`api/${name}`, { signal: AbortSignal.timeout(timeout) }));
}

export async function send(name, body = {}, timeout = undefined) {
  const headers = { "Content-Type": "application/json" };
  const signal = timeout && AbortSignal.timeout(timeout);
  return answerOf(await fetch(`api/${name}`, { method: "POST", headers, body: JSON.stringify(body), signal }));
}

export const sleep = (period) => new Promise((resolve) => setTimeout(resolve, period));

/** Runs `step` again and again, but never twice at once, and not while the page is hidden. */
export async function repeat(period, step) {
  for (;;) {
    if (!document.hidden) await step();
    await sleep(period);
  }
}
