// Requests to the dashboard's server. A failure is thrown as an Error for a person to read.

export async function call(path, { body, seconds = 60 } = {}) {
  let response, answer;
  try {
    response = await fetch(`api/${path}`, {
      method: body ? "POST" : "GET",
      headers: { "X-Edgewatch": "1", "Content-Type": "application/json" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(seconds * 1000),
    });
    answer = await response.json();
  } catch {
    throw new Error("The dashboard's server does not answer.");
  }
  if (response.status === 401) location.assign("login");
  if (!response.ok) throw new Error(answer.message);
  return answer;
}

export const pathOf = ({ gateway, asset }) =>
  [gateway, asset].filter(Boolean).map(encodeURIComponent).join("/");
