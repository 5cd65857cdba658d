// Talks to the REST API. Addresses are relative, so the page also works under a reverse proxy's prefix.

const TOKEN_KEY = "greente-token";
const TIMEOUT_MS = 8000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// Session storage belongs to this tab and origin alone, and unlike a cookie is never sent by itself.
export const storedToken = () => sessionStorage.getItem(TOKEN_KEY);

export const storeToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

export const forgetToken = () => sessionStorage.removeItem(TOKEN_KEY);

export async function call(method, route, body) {
  const headers = {
    ...(storedToken() && { Authorization: `Bearer ${storedToken()}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  let response, answer;
  try {
    response = await fetch(`api/v1/${route}`, {
      method,
      headers,
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    answer = await response.json();
  } catch {
    throw new ApiError(0, "the controller does not answer");
  }
  if (!response.ok) throw new ApiError(response.status, answer.detail);
  return answer;
}
