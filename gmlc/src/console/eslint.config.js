import js from "@eslint/js";
import globals from "globals";

const parsedAsHtml = ["innerHTML", "outerHTML", "insertAdjacentHTML", "bindPopup", "bindTooltip"];

export default [
  { ignores: ["web/vendor/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, L: "readonly" } },
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...parsedAsHtml.map((property) => ({ property, message: "Build nodes with dom.js, so that text stays text." })),
      ],
    },
  },
];
