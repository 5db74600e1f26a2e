format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: book/master-equation
      - file: book/matrix-method
      - file: book/weighted-residuals
      - file: book/results
      - file: book/root-criteria
      - file: book/continued-fraction
      - file: book/interior
  - caption: Reference
    chapters:
      - file: book/reference/differences
      - file: book/reference/conventions
      - file: book/reference/rerunning
      - file: book/reference/formulas
      - file: book/reference/command-line
      - file: book/reference/api
