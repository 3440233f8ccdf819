// Requests to `tcas play`, and the messages for those that go wrong.

const PATIENCE_MS = 4000;
const TROUBLES = {
  late: "Waiting for tcas play. If you have suspended it, resume it in its terminal.",
  gone: "tcas play does not answer. If you have restarted it, open its new address.",
  moved: "The flight has gone on in another tab. This tab has caught up, and is paused.",
};

/**
 * Returns `{ view }`, or `{ error }` with a message for the person. While an answer is overdue,
 * `onLate` gets a message. The request is not given up, because the server may still act on it.
 */
export async function ask(path, body, onLate) {
  const request = body && { method: "POST", body: JSON.stringify(body) };
  const overdue = setTimeout(onLate, PATIENCE_MS, TROUBLES.late);
  try {
    const response = await fetch(path + location.search, request);
    const answer = await response.json();
    if (response.ok) return { view: answer };
    return { error: response.status === 409 ? TROUBLES.moved : answer.error, wasRefused: true };
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    return { error: TROUBLES.gone };
  } finally {
    clearTimeout(overdue);
  }
}
