/// <reference path="./page-bundle.d.ts" />
import { createHash } from 'node:crypto';
import type { PageData } from './page-data';

/** The policy lets only this script and this style sheet apply, and forbids every request. */
export async function renderHtml(data: PageData): Promise<string> {
  const { script, style, licences } = await import('vio-report-page');
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${data.title.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}</title>
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. It makes no network requests.</noscript>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
<!--
${licences}
-->
</body>
</html>
`;
}

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}
