/** The folder `page/`, bundled for browsers by scripts/build.js. */
declare module 'vio-report-page' {
  export const script: string;
  export const style: string;
  export const licences: string;
}
