title: Quasinormal modes, recomputed
author: the qnmlib contributors
copyright: ""
only_build_toc_files: true
exclude_patterns: [".*", "_build", "build", "dist", "**/.ipynb_checkpoints"]

execute:
  execute_notebooks: force
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  use_multitoc_numbering: false

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
  config:
    myst_heading_anchors: 3
    nb_execution_raise_on_error: true
    nb_render_markdown_format: myst
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
