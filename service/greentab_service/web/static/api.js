// Calls to the service. Paths are relative, so the page also works under a proxy's prefix.

export const base = new URL("..", import.meta.url).href.replace(/\/$/, "");

// Kept for this tab only, and never put in a URL or a snippet.
export const token = {
  get: () => sessionStorage.getItem("greentab-token") ?? "",
  set: (value) => sessionStorage.setItem("greentab-token", value),
};

class Problem extends Error {
  constructor(field, cause, status) {
    super(field ? `${field}: ${cause}` : cause);
    Object.assign(this, { field, cause, status });
  }
}

export async function call(method, path, { query = [], body, type } = {}) {
  if (/[^ -~]/.test(token.get())) throw new Problem("token", "a token is ASCII text");
  const headers = {};
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  if (type) headers["Content-Type"] = type;
  const search = new URLSearchParams(query.filter(([, value]) => value));
  let response;
  try {
    response = await fetch(`${base}/${path}?${search}`, { method, headers, body, cache: "no-store" });
  } catch {
    throw new Problem("", "The service cannot be reached.");
  }
  if (response.status === 204) return null;
  const reply = await response.json().catch(() => null);
  if (response.ok && reply) return reply;
  throw new Problem(reply?.field ?? "", reply?.cause ?? `The service answered ${response.status}.`, response.status);
}
