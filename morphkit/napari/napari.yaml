name: morphkit-image
display_name: morphkit
categories: ["Image Processing", "Measurement", "Segmentation"]
contributions:
  commands:
    - id: morphkit-image.dock
      title: Build a pipeline of morphological operators
      python_name: morphkit.napari.dock:Dock
  widgets:
    - command: morphkit-image.dock
      display_name: Morphology
