// Waiting, and giving up on answers that nobody wants any more.

export function isAbort(error) {
  return error.name === "AbortError";
}

export function pause(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const stop = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener("abort", stop);
      resolve();
    }, milliseconds);
    signal.addEventListener("abort", stop, { once: true });
  });
}

/**
 * Runs one task at a time. Starting another aborts the one before, whose answer or failure is
 * then never shown, however late it comes. `leaving` aborts the last one.
 */
export function latestOnly(leaving) {
  let current = new AbortController();
  leaving?.addEventListener("abort", () => current.abort());
  return {
    stop: () => current.abort(),
    async run(task, onAnswer, onFailure) {
      current.abort();
      const { signal } = (current = new AbortController());
      try {
        const answer = await task(signal);
        if (!signal.aborted) onAnswer(answer);
      } catch (error) {
        if (!signal.aborted) onFailure(error);
      }
    },
  };
}
